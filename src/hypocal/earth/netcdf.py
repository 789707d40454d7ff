"""The models of `slices.py` as one netCDF file, with a group for each region."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hypocal.earth import slices
from hypocal.earth.model import Region
from hypocal.maths.sphere import coordinates
from hypocal.runtime.files import atomic_path

_SUMMARY = (
    "A model for locating earthquakes, and no image of the Earth: use a value only where its "
    "`_resolved` is 1, and not far below the events. The errors leave out that of each slice's "
    "mean. Each group is a region, on a gnomonic map about its centre."
)


def _add(group: Any, name: str, axes: Sequence[str], values: Any, **attributes: str) -> None:
    values = np.asarray(values)
    kind = "i1" if values.dtype == bool else "f4" if "coordinates" in attributes else "f8"
    variable = group.createVariable(name, kind, axes, zlib=True)
    variable[:] = values
    variable.setncatts(attributes)


def _stacked(each: Sequence[slices.Slice]) -> slices.Slice:
    return slices.Slice(*map(np.array, zip(*each, strict=True)))


def _write_region(group: Any, region: Region) -> None:
    grid_map, depths_km = slices.map_of(region), slices.slice_depths_km(region)
    axes = {"depth": depths_km, "north": grid_map.north_km, "east": grid_map.east_km}
    for name, values in axes.items():
        group.createDimension(name, len(values))
        _add(group, name, [name], values, units="km")
    group["depth"].setncatts({"positive": "down", "long_name": "depth below sea level"})
    latitude, longitude = map(float, coordinates(region.centre))
    group.setncatts({"centre_latitude": latitude, "centre_longitude": longitude})
    flat = ["north", "east"]
    _add(group, "latitude", flat, grid_map.latitude, units="degrees_north")
    _add(group, "longitude", flat, grid_map.longitude, units="degrees_east")
    fields = {"moho": (flat, "km", "depth of the Moho", slices.moho(region, grid_map))}
    for wave, name in enumerate(("vp", "vs")):
        crust = _stacked([slices.speeds(region, grid_map, km, wave) for km in depths_km])
        fields[name] = (list(axes), "km/s", f"{'PS'[wave]} speed in the crust", crust)
        mantle = slices.speeds(region, grid_map, None, wave)
        fields[f"mantle_{name}"] = (flat, "km/s", f"{'PS'[wave]} speed under the Moho", mantle)
    ratio = _stacked([slices.speed_ratio(region, grid_map, depth_km) for depth_km in depths_km])
    fields["vp_vs"] = (list(axes), "1", "Vp/Vs in the crust", ratio)
    for name, (on, units, meaning, found) in fields.items():
        common = {"units": units, "coordinates": "latitude longitude"}
        _add(group, name, on, found.value, long_name=meaning, **common)
        error = "standard error of its departure from the mean at that depth"
        _add(group, f"{name}_error", on, found.error, long_name=error, **common)
        _add(group, f"{name}_resolved", on, found.resolved, coordinates=common["coordinates"])


def write_netcdf(path: str | Path, regions: Mapping[str, Region]) -> None:
    import netCDF4

    with atomic_path(path) as scratch, netCDF4.Dataset(scratch, "w") as file:
        file.setncatts({"title": "hypocal's 3-D Earth", "summary": _SUMMARY})
        for name, region in regions.items():
            _write_region(file.createGroup(name), region)
