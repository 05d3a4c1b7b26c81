"""Small GIS files, written by GDAL where it can, from geometry in metres around 47 N, 8 E."""

import json
import zipfile

import numpy as np
import pyogrio
import pyproj
import shapely

from nsr_planner.travel.geo import LocalFrame

FRAME = LocalFrame(47, 8)
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".geojson": "GeoJSON", ".kml": "KML"}


def on_earth(shape, crs=4326):
    forward = pyproj.Transformer.from_crs(4326, crs, always_xy=True)

    def move(xy):
        return np.column_stack(forward.transform(*FRAME.to_geographic(xy).T[::-1].tolist()))

    return shapely.transform(shape, move)


def latlons(shape):
    return FRAME.to_geographic(shapely.get_coordinates(shape)).tolist()


def write_layer(path, shapes, crs=4326, layer=None, **columns):
    pyogrio.raw.write(
        path,
        shapely.to_wkb([on_earth(shape, crs) for shape in shapes]),
        [
            np.array(values, object if isinstance(values[0], str) else None)
            for values in columns.values()
        ],
        list(columns),
        driver=DRIVERS[path.suffix],
        geometry_type=shapes[0].geom_type,
        crs=f"EPSG:{crs}",
        layer=layer,
    )
    return path


def zipped(path, sources):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for source in sources:
            archive.write(source, f"folder/{source.name}")
            archive.writestr(f"__MACOSX/folder/._{source.name}", "attributes")
    return path


def geojson(*shapes, **properties):
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
        for shape in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def plan(items=(), **fence):
    mission = {"items": list(items), "plannedHomePosition": [47, 8, 400]}
    return json.dumps({"fileType": "Plan", "geoFence": fence, "mission": mission})
