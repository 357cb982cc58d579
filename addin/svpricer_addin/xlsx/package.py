"""The parts of an .xlsx file, and the relationships between them."""

import io
import posixpath
import zipfile
from itertools import count
from typing import Any, NamedTuple
from urllib.parse import unquote

from lxml import etree

from svpricer.errors import InputError
from svpricer.market.reading.decoding.source import MOST_UNPACKED_BYTES
from svpricer_addin.files import zipped

Element = Any
MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
RELATION_ID = f"{{{_RELATIONS}}}id"
_TYPES = "[Content_Types].xml"


class Link(NamedTuple):
    kind: str
    """The last word of its type, such as worksheet."""
    target: str
    """A part's name, or an address outside the file."""
    element: Element


def relations_part(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def sibling_tag(element: Element, name: str) -> str:
    """A tag in the namespace of `element`."""
    return str(etree.QName(etree.QName(element).namespace, name))


def remove(element: Element, *, and_empty_parent: bool = False) -> None:
    parent = element.getparent()
    parent.remove(element)
    if and_empty_parent and not len(parent):  # Excel calls a file with an empty list damaged
        remove(parent)


class Package:
    """A part is written anew only if it has been taken through `edited`."""

    def __init__(self, data: bytes, name: str) -> None:
        self.name = name
        self._trees: dict[str, Element] = {}
        self._edited: set[str] = set()
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{name} is an old or password-protected Excel file; save it as a plain .xlsx.")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [member for member in archive.infolist() if not member.is_dir()]
                if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
                    raise InputError(f"{name} unpacks past the limit of {MOST_UNPACKED_BYTES // 10**6} MB.")
                self.parts = {member.filename.replace("\\", "/"): archive.read(member) for member in members}
        except InputError:
            raise
        except Exception as error:  # a damaged zip can fail in many ways
            raise self.unreadable() from error

    def unreadable(self) -> InputError:
        return InputError(f"{self.name} is not a readable .xlsx workbook; save it as .xlsx again.")

    def tree(self, part: str) -> Element:
        if part not in self._trees:
            try:
                self._trees[part] = etree.fromstring(
                    self.parts[part], etree.XMLParser(resolve_entities=False)
                )
            except (KeyError, etree.XMLSyntaxError) as error:
                raise self.unreadable() from error
        return self._trees[part]

    def edited(self, part: str) -> Element:
        self._edited.add(part)
        return self.tree(part)

    def links(self, part: str) -> dict[str, Link]:
        """By id. The part '' is the file itself."""
        found = {}
        for element in self.tree(relations_part(part)) if relations_part(part) in self.parts else ():
            target = unquote(element.get("Target", ""))
            if element.get("TargetMode") != "External":
                target = posixpath.normpath(posixpath.join("/", posixpath.dirname(part), target)).lstrip("/")
            found[element.get("Id")] = Link(element.get("Type", "").rpartition("/")[2], target, element)
        return found

    def linked(self, part: str, kind: str) -> list[str]:
        return [link.target for link in self.links(part).values() if link.kind == kind]

    def type_entry(self, part: str) -> Element | None:
        return next((each for each in self.tree(_TYPES) if each.get("PartName") == f"/{part}"), None)

    def set_type(self, part: str, content_type: str) -> None:
        types, entry = self.edited(_TYPES), self.type_entry(part)
        if entry is None:
            entry = etree.SubElement(types, sibling_tag(types, "Override"), PartName=f"/{part}")
        entry.set("ContentType", content_type)

    def parts_of_type(self, ending: str) -> list[str]:
        entries = (each for each in self.tree(_TYPES) if each.get("ContentType", "").endswith(ending))
        return [part for each in entries if (part := each.get("PartName", "")[1:]) in self.parts]

    def link(self, part: str, kind: str, target: str) -> str:
        """Returns the new relationship's id."""
        taken, relations = self.links(part), self.edited(relations_part(part))
        key = next(f"rId{n}" for n in count(1) if f"rId{n}" not in taken)
        relative = posixpath.relpath(target, posixpath.dirname(part))
        attributes = {"Id": key, "Type": f"{_RELATIONS}/{kind}", "Target": relative}
        etree.SubElement(relations, sibling_tag(relations, "Relationship"), attributes)
        return key

    def unlink(self, part: str, link: Link) -> None:
        """Drop the relationship, the part that it leads to, and that part's own."""
        self.edited(relations_part(part)).remove(link.element)
        for onward in self.links(link.target).values():
            self.unlink(link.target, onward)
        for name in (link.target, relations_part(link.target)):
            self.parts.pop(name, None)
            if (entry := self.type_entry(name)) is not None:
                self.edited(_TYPES).remove(entry)

    def content(self, part: str) -> bytes:
        if part not in self._edited:
            return self.parts[part]
        return bytes(
            etree.tostring(self._trees[part], xml_declaration=True, encoding="UTF-8", standalone=True)
        )

    def to_bytes(self) -> bytes:
        return zipped({part: self.content(part) for part in self.parts})
