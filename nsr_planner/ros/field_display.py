"""The topics `field` and `markers`, worked out on a thread so that the guard never waits."""

import array
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header
from threadpoolctl import threadpool_limits
from visualization_msgs.msg import MarkerArray

from nsr_planner.arrays import Floats
from nsr_planner.field.kernels import Kernel
from nsr_planner.field.prediction import predict
from nsr_planner.mission.inputs import PairedField
from nsr_planner.mission.mission import Mission
from nsr_planner.mission.reports import Report
from nsr_planner.msg import FieldEstimate
from nsr_planner.ros.markers import field_markers
from nsr_planner.ros.qos import LATCHED


class FieldDisplay:
    def __init__(self, node: Node, mission: Mission) -> None:
        self._mission, self._logger = mission, node.get_logger()
        self._estimates = node.create_publisher(FieldEstimate, "field", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "markers", LATCHED)
        self._thread = ThreadPoolExecutor(1)
        self._drawing: Future[None] | None = None
        self._shown: tuple[int, Report | None, dict[str, float]] = 0, None, {}
        self._derived: tuple[PairedField, Kernel, Floats] | None = None
        self._has_estimate = False
        # The other cores are the search's.
        threadpool_limits(1, "blas")

    def update(self, header: Header) -> None:
        mission = self._mission
        field, report = mission.inputs.good_field, mission.report
        if field is None or report is None or (self._drawing and not self._drawing.done()):
            return
        if self._drawing and (error := self._drawing.exception()):
            self._logger.warning(f"cannot show the field: {error}")
        self._drawing = None
        if self._shown != (id(field), report, mission.survey.samples):
            samples, kernel = dict(mission.survey.samples), mission.settings.kernel.kernel()
            self._shown = id(field), report, samples
            self._drawing = self._thread.submit(self._draw, header, field, kernel, report, samples)

    def close(self) -> None:
        self._thread.shutdown()

    def _draw(
        self,
        header: Header,
        field: PairedField,
        kernel: Kernel | None,
        report: Report,
        samples: dict[str, float],
    ) -> None:
        sites, covariance = field.sites, self._covariance(field, kernel)
        visited, planned, unreachable, sampled = (
            [sites.index[name] for name in names if name in sites.index]
            for names in (
                report.visited,
                report.tour.ids[report.next_goal :],
                report.unreachable,
                samples,
            )
        )
        left = prior = None
        if covariance is not None and len(sites):
            left = predict(covariance, visited, np.zeros(len(visited)), 0.0)[1]
            prior = float(np.sqrt(covariance.diagonal().max()))
            # After a reset, the estimate of the survey before must not stay latched.
            if sampled or self._has_estimate:
                values = [samples[sites.ids[site]] for site in sampled]
                estimate = FieldEstimate(header=header, ids=list(sites.ids))
                estimate.mean, estimate.standard_deviation = (
                    array.array("d", column.tobytes())
                    for column in predict(covariance, sampled, values)
                )
                self._estimates.publish(estimate)
                self._has_estimate = True
        self._markers.publish(
            field_markers(header, sites, left, visited, planned, unreachable, prior)
        )

    def _covariance(self, field: PairedField, kernel: Kernel | None) -> Floats | None:
        if field.covariance is not None or kernel is None:
            return field.covariance
        if self._derived is None or self._derived[0] is not field or self._derived[1] != kernel:
            self._derived = field, kernel, kernel.covariance(field.sites.positions)
        return self._derived[2]
