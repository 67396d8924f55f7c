"""The `pair_style` and `pair_coeff` lines: from what a user gives, or pastes, to a Potential."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from gbirr.materials.alloy import with_solutes
from gbirr.materials.faults import require_sound_funcfl
from gbirr.materials.file_rows import rows_of
from gbirr.materials.include_file import PairCommands, read_include
from gbirr.materials.labels import MEAM_ENTRY_WORDS, labels_in, require_own_element
from gbirr.materials.own_types import ends_in_labels, for_own_types
from gbirr.materials.pair_styles import STYLES_WITH_A_FILE, default_coeff, include_for, style_of
from gbirr.materials.potential import Potential
from gbirr.support.errors import InputError, concerning
from gbirr.support.files import sha256_of

# Nothing that LAMMPS would take as a variable or a new command. Quotes come in pairs.
_PLAIN = r"\w \t./*{}()+:=,~-"
PLAIN_WORDS = rf"""^([{_PLAIN}]|"[;^{_PLAIN}]*"|'[;^{_PLAIN}]*')+$"""
_WORD = re.compile(r"""'[^']*'|"[^"]*"|\S+""")
_BINARY_STYLES = ("eam/cd", "eam/cd/old")
_FILE_NAME = re.compile(r".*\.\w*[A-Za-z][\w-]*")
_NUMBER = re.compile(r"[+-]?[\d.]+([eEdD][+-]?\d+)?")
_MLIAP_KEYWORDS = ("model", "descriptor", "linear", "quadratic", "nn", "sna", "so3", "ace")
_STYLES_WITH_INNER_FILES = ("sw/angle/table", "threebody/table", "quip")
_HDNNP_FILES = ("input.nn", "scaling.data", "weights*.data")


def make_potential(
    paths: Sequence[Path],
    element: str,
    pair_style: str | None = None,
    pair_coeff: Sequence[str] = (),
    find: Callable[[str], Path] = Path,
    solutes: Sequence[str] = (),
    *,
    compound: bool = False,
) -> Potential:
    """The lines may name files by {0}, {1}, … or by name. `find` locates those not in `paths`.

    The `solutes` become the further atom types. Only a `compound` may have charges.
    """
    files, modify, types = _Files(list(paths), find), "", 1
    ionic: tuple[tuple[float, ...], str] = (), ""
    style = _without("pair_style", pair_style or "")
    lines = [_without("pair_coeff", line) for line in pair_coeff]
    if include := not (style and lines) and include_for(paths[0], style_given=bool(style)):
        wanted = () if lines else solutes
        own_style, own_lines, modify, types, ionic = _from_include(
            include, element, wanted, files, compound
        )
        if style and not set(style.split()) <= set(own_style.split()):
            raise InputError(f"{include} sets a pair_style of its own; leave '{style}' out")
        style, lines = own_style, lines or own_lines
    style = style or style_of(paths[0])
    lines = lines or [default_coeff(style, element, files.paths)]
    if pair_coeff and (compound or any(ends_in_labels(_WORD.findall(line)) for line in lines)):
        given = PairCommands(_WORD.findall(style), [*map(_WORD.findall, lines)], [])
        with concerning("pair_coeff"):
            own, numbers = for_own_types(given, element, solutes, compound=compound)
        (style, *lines), types = map(" ".join, (own.style, *own.coeffs)), len(numbers)
    if "coul" in style and compound and not any(ionic[0]):
        raise InputError(
            f"pair_style {style} needs charges; give the potential as an include file, with a line "
            "such as 'set type 1 charge 2.4' for each type"
        )

    keywords = {*_MLIAP_KEYWORDS, style.split()[0], *(_parts(style, line)[0] for line in lines)}
    style = files.in_line(style, [word not in keywords and None for word in _WORD.findall(style)])
    lines = [files.in_line(line, _which_are_files(style, line, element, types)) for line in lines]
    for key, line in (("pair_style", style), *(("pair_coeff", line) for line in lines)):
        try:
            line.format(*files.paths)
        except (IndexError, KeyError, ValueError, AttributeError):
            raise InputError(
                f"{key} '{line}' names a file that is not given; "
                "write {0} for the potential and {1}, {2}, … for the extra files"
            ) from None
    style, inner = files.in_hdnnp_folder(style) if "hdnnp" in style.split() else (style, [])
    for own_style, arguments in (_parts(style, line) for line in lines):
        first = re.fullmatch(r"\{(\d+)\}", "".join(arguments[:1]))
        if first and own_style == "eam":
            require_sound_funcfl(files.paths[int(first[1])])
        if first and own_style in _STYLES_WITH_INNER_FILES:
            inner += files.named_within(files.paths[int(first[1])])
        if types == 1:
            require_own_element(element, own_style, arguments, files.paths)
    if style in _BINARY_STYLES and not solutes:  # it wants a type for each element, even unused
        labels = labels_in(*_parts(style, lines[0]), files.paths)
        solutes = [label for label, symbol in labels.items() if symbol != element][:1]
    if solutes and types == 1:
        each = (with_solutes(n, *_parts(style, n), files.paths, element, solutes) for n in lines)
        lines, types = [line for own in each for line in own], 1 + len(solutes)
    sha256 = tuple(map(sha256_of, files.paths))
    named = tuple(map(str, files.paths))
    return Potential(named, sha256, style, "\n".join(lines), modify, tuple(inner), types, *ionic)


class _Files:
    """The potential's files. More are added as the lines name them."""

    def __init__(self, paths: list[Path], find: Callable[[str], Path]) -> None:
        self.paths, self._find = paths, find

    def in_line(self, line: str, are_files: Sequence[bool | None]) -> str:
        """With {0}, {1}, … for the files. The spaces stay, since results are filed by the line."""
        verdicts = iter(are_files)
        return _WORD.sub(lambda word: self.template(word[0], next(verdicts)), line)

    def template(self, word: str, is_file: bool | None) -> str:
        """Where its place does not tell, a word is a file if it looks like one or there is one."""
        if is_file is False or "{" in word or (word[0] in "'\"" and not is_file):
            return word
        word = word.strip("'\"")
        found, names = self._located(word), [path.name for path in self.paths]
        elsewhere = found and found not in self.paths and ("/" in word or Path(word).is_file())
        if Path(word).name in names and not elsewhere:
            own = "/" in word and found
            return f"{{{self.paths.index(own) if own else names.index(Path(word).name)}}}"
        if is_file or (not _NUMBER.fullmatch(word) and (found or _FILE_NAME.fullmatch(word))):
            self.paths.append(found or self._find(word))
            return f"{{{len(self.paths) - 1}}}"
        return word

    def named_within(self, path: Path) -> list[str]:
        words = (w for _, row in rows_of(path) for word in row for w in re.split("[\"'=]", word))
        names = []
        for word in dict.fromkeys(filter(_FILE_NAME.fullmatch, words)):
            if not _NUMBER.fullmatch(word) and (found := self._located(word)):
                if "/" in word:
                    raise InputError(f"{path} names {word}; put it beside, and give its name alone")
                self.paths.append(found)
                names.append(word)
        return names

    def in_hdnnp_folder(self, style: str) -> tuple[str, list[str]]:
        """That style names a folder. Its files are copied like the others, so it becomes `.`."""
        named = re.search(r"\s+dir\s+(\S+)", style)
        folder = self._find(f"{named[1] if named else 'hdnnp'}/input.nn").parent
        found = sorted(p for name in _HDNNP_FILES for p in folder.glob(name))
        self.paths += found
        style = style.replace(named[0], "") if named else style
        return re.sub(r"\bhdnnp\s+\S+", r"\g<0> dir .", style), [path.name for path in found]

    def _located(self, word: str) -> Path | None:
        with suppress(InputError, OSError, RuntimeError):  # the last is for a ~ without a home
            if not _NUMBER.fullmatch(word) and (found := self._find(word)).is_file():
                return found
        return None


def _from_include(
    path: Path, element: str, solutes: Sequence[str], files: _Files, compound: bool
) -> tuple[str, list[str], str, int, tuple[tuple[float, ...], str]]:
    commands = read_include(path, ionic=compound)

    def plain(word: str) -> str:
        if re.fullmatch(PLAIN_WORDS, word) and not re.search(r"[\s{}'\"]", word):
            return word
        if _FILE_NAME.fullmatch(word) and "=" not in word:
            return files.template(word, True)
        if re.search(r"[{}'\"]", word) or not re.fullmatch(PLAIN_WORDS, f'"{word}"'):
            raise InputError(f"gbirr cannot pass '{word}' on to LAMMPS; write it more plainly")
        return f'"{word}"'

    with concerning(path):
        if any("slab" in words for words in commands.long_range):
            raise InputError("gbirr measures in periodic cells; take 'slab' out of kspace_modify")
        own, types = for_own_types(commands, element, solutes, compound=compound)
        charges = tuple(commands.charges.get(each, 0.0) for each in types)
        long_range = "\n".join(" ".join(map(plain, words)) for words in commands.long_range)
        style, *lines = (" ".join(map(plain, words)) for words in (own.style, *own.coeffs))
        modify = "\n".join(" ".join(map(plain, words)) for words in own.modify)
        return style, lines, modify, len(types), (charges * any(charges), long_range)


def _parts(style: str, line: str) -> tuple[str, list[str]]:
    """The style that a pair_coeff line is for, and its arguments for that style."""
    words, name = _WORD.findall(line)[2:], style.split()[0]
    if name.startswith("hybrid") and words:
        name, words = words[0], words[1 + (style.split().count(words[0]) > 1) :]
    return name.removesuffix("/opt").removesuffix("/omp"), words


def _which_are_files(style: str, line: str, element: str, types: int) -> list[bool | None]:
    """For each word of a pair_coeff line. None is for one whose place does not tell."""
    name, arguments = _parts(style, line)
    verdicts: list[bool | None] = [None] * len(arguments)
    if name in MEAM_ENTRY_WORDS and len(arguments) > 3:
        verdicts = [False] * len(arguments)
        last = -1 - types
        verdicts[last] = arguments[last] not in ("NULL", *arguments[1:last])
    elif name in ("snap", "pod") and len(arguments) > 2:
        verdicts[1] = True
    if arguments[-1:] == [element]:
        verdicts[-1] = False
    if arguments and name in STYLES_WITH_A_FILE:
        verdicts[0] = True
    return [False] * (len(_WORD.findall(line)) - len(arguments)) + verdicts


def _without(keyword: str, line: str) -> str:
    return re.sub(rf"^{keyword}\s+", "", line)
