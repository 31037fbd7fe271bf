"""XML text to a tree, with no entity expanded and nothing fetched."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from fitkit.loaders import limits, spelling
from fitkit.loaders.context import Context


def parse(text: str, context: Context) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    limits.check_xml(len(text), text.count("<"), context)
    try:
        return ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise context.error(
            "this XML declares a document type or entities, which no supported export does. "
            "Export it again, or save the data as CSV or xlsx."
        ) from None
    except (ElementTree.ParseError, ValueError) as error:
        raise context.error(
            f"the XML is cut short or damaged ({error}). Copy or export it again."
        ) from None


def name_of(element: Element) -> str:
    """Without its namespace, which only some versions of a program write."""
    return element.tag.rpartition("}")[2]


def text_of(element: Element | None) -> str:
    return "" if element is None else spelling.clean("".join(element.itertext()))


def has_decimal_commas(numbers: Iterable[str]) -> bool:
    """Programs write no thousands separators, so commas alone can only be decimal marks."""
    return not any("." in text.rstrip(".") for text in numbers)


def as_number(text: str, decimal_commas: bool) -> str | float:
    """Text that is no plain number is left for the reader of tables to judge."""
    plain = text.replace(",", ".") if decimal_commas else text
    is_plain = spelling.NUMBER.fullmatch(plain) and plain.count(".") < 2
    try:
        return float(plain) if is_plain else text
    except ValueError:
        return text
