from .discover import in_quarantine as in_quarantine
from .discover import is_housekeeping as is_housekeeping
from .formats import LYRICS_CHARACTERS as LYRICS_CHARACTERS
from .formats import AudioInfo as AudioInfo
from .formats import Entry as Entry
from .formats import SongTags as SongTags
from .formats import is_lossless as is_lossless
from .formats import is_supported as is_supported
