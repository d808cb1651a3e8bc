"""Unit tables, demand profiles and loss matrices from CSV and xlsx files, as people really save them.

Each reader raises `InvalidInput`. A fault points at a cell (`/rows/5/C`), at the file (an empty pointer), or at the
option that would settle it (`/quadratic`).
"""

from gridmerit.imports.tables.demand import import_demand
from gridmerit.imports.tables.files import as_json
from gridmerit.imports.tables.losses import import_losses
from gridmerit.imports.tables.schedule import import_schedule
from gridmerit.imports.tables.units import import_units

__all__ = ["as_json", "import_demand", "import_losses", "import_schedule", "import_units"]
