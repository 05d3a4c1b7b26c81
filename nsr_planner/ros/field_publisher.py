"""The `field_publisher` node: publishes PoI and covariance files as latched topics."""

import array
import math
from dataclasses import asdict, dataclass

import numpy as np
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_msgs.msg import Header

from nsr_planner.arrays import Floats
from nsr_planner.errors import InputError
from nsr_planner.field.belief import modelled
from nsr_planner.field.field import Field
from nsr_planner.field.site_prior import SitePrior
from nsr_planner.field.transform import unfitted
from nsr_planner.formats.field_files import FieldFiles, read_field
from nsr_planner.formats.georeference import FenceFiles
from nsr_planner.msg import Covariance, FieldPrior, Poi, PoiArray
from nsr_planner.objectives.covariance import checked_covariance
from nsr_planner.ros.geometry import to_point
from nsr_planner.ros.parameters import declare_settings
from nsr_planner.ros.qos import LATCHED
from nsr_planner.ros.running import run_node
from nsr_planner.settings import setting
from nsr_planner.sites import Sites


@dataclass(frozen=True)
class PublisherSettings(FenceFiles, FieldFiles):
    frame_id: str = setting("map", "The frame of the PoIs.")
    spacing: float = setting(0.0, "In place of a pois_file: lay PoIs so far apart, in m.", 0, 1e6)

    def read(self) -> Field:
        if self.spacing:
            unset = vars(FieldFiles(kernel=self.kernel, crs=self.crs, transform=self.transform))
            if given := [name for name, value in unset.items() if getattr(self, name) != value]:
                raise InputError(f"spacing lays PoIs of its own, so it excludes {given[0]}")
            transform, fixed = unfitted(np.empty(0), self.transform), self.transform != "auto"
            bare = Field(self.grid(self.spacing), transform=transform, fixed_transform=fixed)
            return modelled(bare, self.kernel.kernel())
        if not self.pois_file:
            raise InputError("set the parameter pois_file, or boundary_file and spacing")
        return read_field(self, self.origin or None)


class FieldPublisher(Node):
    """Publishes at start, and again when a parameter changes. A bad change is refused."""

    def __init__(self) -> None:
        super().__init__("field_publisher")
        # A field holds at any time, and reading /clock would be all the work that this node does.
        self._simulated = self.get_parameter("use_sim_time").value
        self.set_parameters([Parameter("use_sim_time", value=False)])
        self._pois = self.create_publisher(PoiArray, "pois", LATCHED)
        self._covariance = self.create_publisher(Covariance, "covariance", LATCHED)
        self._prior = self.create_publisher(FieldPrior, "prior", LATCHED)
        self._publish(declare_settings(self, PublisherSettings(), self._publish))

    def _publish(self, settings: PublisherSettings) -> None:
        if not settings.frame_id:
            raise InputError("frame_id must not be empty")
        field = settings.read()
        if field.frame is not None and not settings.origin:
            # Any origin that we chose would send the robot to the wrong places.
            raise InputError(
                f"{settings.pois_file} gives latitude and longitude or has a crs, so set the "
                "parameter origin to the [lat, lon] of the origin of the frame "
                f"{settings.frame_id!r}"
            )
        # Checked first, so that a bad matrix leaves both topics as they were.
        matrix = None if field.covariance is None else checked_covariance(field.covariance)
        header = Header(frame_id=settings.frame_id)
        if not self._simulated:
            header.stamp = self.get_clock().now().to_msg()
        self._prior.publish(_prior_message(header, SitePrior.of(field)))
        self._pois.publish(_pois_message(header, settings.placed(field)))
        if matrix is not None:
            self._covariance.publish(_covariance_message(header, field.sites, matrix))
        if field.elevations is not None and len(set(field.elevations)) > 1:
            self.get_logger().warning(
                "a mission knows no terrain, so elevations are not sent; z is"
            )
        if field.summary:
            self.get_logger().info(f"model: {field.summary}")
        rest = "with no covariance" if matrix is None else "and their covariance"
        self.get_logger().info(f"published {len(field.sites)} PoIs {rest}")


def _pois_message(header: Header, sites: Sites) -> PoiArray:
    rewards = [0.0] * len(sites) if sites.rewards is None else sites.rewards.tolist()
    rows = zip(sites.ids, sites.positions, sites.visit_costs.tolist(), rewards, strict=True)
    pois = [
        Poi(id=name, position=to_point(position), visit_cost=cost, reward=reward)
        for name, position, cost, reward in rows
    ]
    return PoiArray(header=header, pois=pois)


def _prior_message(header: Header, prior: SitePrior) -> FieldPrior:
    return FieldPrior(
        header=header,
        ids=list(prior.ids),
        mean=prior.mean,
        weight=prior.weights,
        sampled=list(prior.sampled),
        confidence=prior.confidence if math.isfinite(prior.confidence) else 0.0,
        drift=prior.drift,
        fixed_transform=prior.fixed_transform,
        **asdict(prior.transform),
    )


def _covariance_message(header: Header, sites: Sites, matrix: Floats) -> Covariance:
    message = Covariance(header=header, ids=list(sites.ids))
    # Any other sequence is checked or copied number by number.
    message.data = array.array("d", matrix.tobytes())
    return message


def main() -> int:
    return run_node(FieldPublisher)
