"""What the name and the first cells of a column suggest, before it has a role."""

from dataclasses import dataclass
from functools import cached_property

from bayeslife.data.naming import BRACKETS, names_mode, names_stress, vocabulary, words_of
from bayeslife.reading import dates, flags, numbers
from bayeslife.reading.names import Name, understand, unit_of
from bayeslife.reading.table import Column
from bayeslife.text import listing, quote

IDS = vocabulary("id serial sn no nr num number #")
ONE_UNIT = vocabulary(
    "unit item device system engine vehicle asset equipment subject patient specimen component"
)
_GROUPS = vocabulary(
    "supplier vendor manufacturer maker brand make lot batch site plant factory line machine "
    "operator technician inspector tester shift design type model version variant material colour "
    "color region country city customer location position group arm treatment trt sex gender inst "
    "institution centre center lab rig chamber spool product part lieferant hersteller charge "
    "standort gruppe fournisseur fabricant groupe proveedor fornecedor fabricante lote grupo sexo"
)
_MEASURES = vocabulary("age year cost price length width diameter thickness size mass score")


@dataclass(frozen=True, eq=False)
class Profile:
    """A column, and the traits by which its role is chosen."""

    column: Column

    def __str__(self) -> str:
        return str(self.column)

    @cached_property
    def name(self) -> Name:
        return understand(self.column.name)

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.column.name)

    @cached_property
    def codes(self) -> set[str]:
        return flags.codes_of(self.column)

    @cached_property
    def dated(self) -> bool:
        return dates.holds_dates(self.column)

    @cached_property
    def numeric(self) -> bool:
        return numbers.is_numeric(self.column) and not self.dated

    @property
    def empty(self) -> bool:
        return not self.column.sample

    @property
    def gaps(self) -> bool:
        return bool(self.column.blank.any())

    @property
    def flag(self) -> bool:
        return flags.is_binary(self.codes)

    @property
    def worded(self) -> bool:
        return flags.is_worded(self.codes)

    @cached_property
    def group(self) -> bool:
        """Whether its name is that of a stress, or of a group such as a supplier."""
        grouping = set(self.words) & _GROUPS and self.words != ["type"]
        return bool(grouping) or names_stress(self.column.name)

    @property
    def measured(self) -> bool:
        """Whether its name is that of a stress, or has a unit in brackets."""
        return names_stress(self.column.name) or bool(BRACKETS.search(self.column.name))

    @cached_property
    def understood(self) -> bool:
        """Whether its name says what it holds, so that its values need no second look."""
        named = set(self.words) & (_MEASURES | IDS | ONE_UNIT) or names_mode(self.column.name)
        return bool(named) or self.group or self.measured or self.name.role == "label"

    @property
    def modes(self) -> bool:
        return flags.lists_modes(self.column, self.codes)

    @property
    def serial(self) -> bool:
        """Whether it can hold a spreadsheet's numbers for dates, and has no unit against that."""
        return dates.holds_serials(self.column) and not unit_of(self.column.name)

    @property
    def whole(self) -> bool:
        return all(code.isdecimal() for code in self.codes - {""})

    @property
    def index(self) -> bool:
        return numbers.counts_rows(self.column.sample)

    @property
    def repeats(self) -> bool:
        return len(set(self.column.sample)) < len(self.column.sample)

    @property
    def falls(self) -> bool:
        """Whether it falls in every row, like the number of units at risk."""
        values = [int(cell) for cell in self.column.sample if cell.isdecimal() and len(cell) < 16]
        return len(values) > 4 and values == sorted(set(values), reverse=True)


def shown(profiles: list[Profile]) -> str:
    """Columns for a message, with the numbers by which an option can name them."""
    columns = [profile.column for profile in profiles]
    return listing([f"{quote(c.name)} ({c.number})" if c.name else c.number for c in columns], 12)
