"""Reading clusters and strands in the field's formats, and writing results."""

from ._clusters import read_clusters
from ._strands import read_strands

__all__ = ["read_clusters", "read_strands"]
