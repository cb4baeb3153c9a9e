"""XML from outside, which may fetch nothing and expand nothing."""

from typing import Any

from pmmodel.reading.grid import damaged


def parse_xml(data: bytes, file: str, encoding: str | None = None) -> Any:
    from lxml import etree

    parser = etree.XMLParser(
        encoding=encoding, resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise damaged(file, "XML file", error) from None
    if next(root.iter(etree.Entity), None) is not None:
        raise damaged(file, "XML file", ValueError("it uses entities of its own"))
    return root


def local_name(name: object) -> str:
    return str(name).rpartition("}")[2]


def attribute(element: Any, name: str) -> str | None:
    """In whichever namespace."""
    return next((value for key, value in element.items() if local_name(key) == name), None)
