"""What a run came to, in words, and as one HTML page that needs no network."""

from ._depth import forecast, sufficiency
from ._learned import learned, spelled
from ._multiqc import multiqc
from ._page import page
from ._qc import qc_page

__all__ = ["forecast", "learned", "multiqc", "page", "qc_page", "spelled", "sufficiency"]
