"""Reading prices, returns and positions from people's files.

The names outside ``__all__`` are for segvol's other packages, and are not public.
"""

from segvol.io._options import ReadOptions
from segvol.io.desks._desk import Overrides as Overrides
from segvol.io.desks._desk import read_desks as read_desks
from segvol.io.desks._vectors import read_vectors as read_vectors
from segvol.io.formats._files import list_files as list_files
from segvol.io.positions._options import BookOptions
from segvol.io.positions._readers import read_book, read_books
from segvol.io.positions._reading import UNNAMED_UNIT as UNNAMED_UNIT
from segvol.io.positions._reading import PositionsFile as PositionsFile
from segvol.io.positions._reading import read_positions as read_positions
from segvol.io.prices._readers import read_prices, read_returns
from segvol.io.prices._readers import read_traded_prices as read_traded_prices

__all__ = ["BookOptions", "ReadOptions", "read_book", "read_books", "read_prices", "read_returns"]
