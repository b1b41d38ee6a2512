"""The units of length and time, by the names that the formats give them."""


def _by_name(sizes: dict[float, str]) -> dict[str, float]:
    return {name: size for size, names in sizes.items() for name in names.split()}


MICROMETRES = _by_name(
    {
        1e-6: "pm picometer",
        1e-4: "Å Angstrom angstrom",
        1e-3: "nm nanometer",
        1.0: "µm μm um \\u00B5m micron microns micrometer",
        1e3: "mm millimeter",
        1e4: "cm centimeter",
        1e6: "m meter",
    }
)
SECONDS = _by_name(
    {
        1e-9: "ns nanosecond",
        1e-6: "µs us microsecond",
        1e-3: "ms msec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
    }
)
