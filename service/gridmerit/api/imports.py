"""Unit tables, demand profiles and loss matrices from CSV and xlsx files."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from gridmerit.api.bodies import file_body, read_body
from gridmerit.api.common import JSONBytes, service_of
from gridmerit.api.errors import documented
from gridmerit.imports import tables
from gridmerit.model.imports import DecimalMark, DemandImport, LossesImport, QuadraticLetter, UnitsImport

router = APIRouter(prefix="/v1/imports", tags=["Imports"], responses=documented(413, 415))

# A byte of a table takes about this many times as long to read as a byte of JSON.
COST_OVER_JSON = 16

SheetName = Annotated[str | None, Query(description="A workbook's sheet, where several hold such a table.")]
Mark = Annotated[DecimalMark | None, Query(description="The decimal mark, where numbers like 1,500 leave it open.")]


@router.post("/units", response_model=UnitsImport, openapi_extra=file_body("A CSV or xlsx file with a row per unit."))
async def import_units(
    request: Request,
    quadratic: Annotated[
        QuadraticLetter | None, Query(description="Which of the columns a and c is the quadratic term.")
    ] = None,
    sheet: SheetName = None,
    decimal: Mark = None,
) -> Response:
    """Read a fleet from a table with headers such as Unit, Pmin, Pmax, Constant, Linear and Quadratic."""
    return await _imported(request, tables.import_units, quadratic=quadratic, sheet=sheet, decimal=decimal)


@router.post(
    "/demand", response_model=DemandImport, openapi_extra=file_body("A CSV or xlsx file with a row per period.")
)
async def import_demand(
    request: Request,
    column: Annotated[str | None, Query(description="The demand's header or letter, where there is a choice.")] = None,
    sheet: SheetName = None,
    decimal: Mark = None,
) -> Response:
    """Read a demand profile. Hours or times beside it are checked, and give the length of a period."""
    return await _imported(request, tables.import_demand, column=column, sheet=sheet, decimal=decimal)


@router.post(
    "/losses", response_model=LossesImport, openapi_extra=file_body("A CSV or xlsx file with a square matrix.")
)
async def import_losses(
    request: Request,
    base_mva: Annotated[
        float | None, Query(gt=0, allow_inf_nan=False, description="In MVA: the base, if the matrix is per-unit.")
    ] = None,
    units: Annotated[
        list[str] | None, Query(description="The fleet's names, once each: the order for a labelled matrix.")
    ] = None,
    sheet: SheetName = None,
    decimal: Mark = None,
) -> Response:
    """Read Kron's coefficients: the matrix, and any rows labelled B0, B00 and Base MVA."""
    return await _imported(request, tables.import_losses, base_mva=base_mva, units=units, sheet=sheet, decimal=decimal)


async def _imported(request: Request, read: Callable[..., Any], **options: Any) -> Response:
    service, body = service_of(request), await read_body(request)
    max_bytes = service.settings.max_body_bytes
    reader = partial(read, limits=service.limits, max_bytes=max_bytes, **options)
    # A small workbook can unpack to the whole limit.
    size = max_bytes if body.startswith(b"PK") else COST_OVER_JSON * len(body)
    return JSONBytes(await service.offload(size, tables.as_json, reader, body))
