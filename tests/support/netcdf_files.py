"""NetCDF files for tests."""

import numpy as np
from osgeo import gdal


def netcdf(path, sizes, variables):
    """Write {name: (dimensions, values, attributes)}. A name such as "a/b" lies in a group.

    The variable "value" is packed.
    """
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path)
    groups = {"": dataset.GetRootGroup()}

    def place(path):
        group, _, name = path.rpartition("/")
        if group not in groups:
            parent, own = place(group)
            groups[group] = parent.CreateGroup(own)
        return groups[group], name

    dimensions = {}
    for key, size in sizes.items():
        group, name = place(key)
        dimensions[key] = group.CreateDimension(name, None, None, size)
    double, short = (gdal.ExtendedDataType.Create(t) for t in (gdal.GDT_Float64, gdal.GDT_Int16))
    text = gdal.ExtendedDataType.CreateString()
    for key, (along, values, attributes) in variables.items():
        group, name = place(key)
        array = group.CreateMDArray(
            name, [dimensions[d] for d in along], short if name == "value" else double
        )
        if name == "value":
            array.SetNoDataValueDouble(-999)
            array.SetScale(0.01)
            array.SetOffset(5)
            values = np.where(np.isnan(values), -999, np.rint((values - 5) * 100))
        for attribute, content in attributes.items():
            kind = {str: text, float: double, int: short}[type(content)]
            array.CreateAttribute(attribute, [], kind).Write(content)
        array.Write(np.ascontiguousarray(values, float).tobytes(), buffer_datatype=double)
    return path
