"""Value types that the methods' options share. Sizes are capped so that no option can exhaust memory."""

from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from gridmerit.model.base import WHOLE

Population = Annotated[int, Field(ge=4, le=500), WHOLE]
Few = Annotated[int, Field(ge=1, le=50), WHOLE]
Steps = Annotated[int, Field(ge=1, le=1_000_000), WHOLE]
Probability = Annotated[float, Field(ge=0, le=1)]
Share = Annotated[float, Field(gt=0, le=1)]
Elite = Annotated[int, Field(ge=0, le=499), WHOLE]


def at_most(other: str, margin: int = 0) -> AfterValidator:
    """The rule that an option is at least `margin` below an earlier one. Its field needs `validate_default`."""

    def check(value: int, info: ValidationInfo) -> int:
        limit = info.data.get(other)
        if limit is not None and value > limit - margin:
            raise ValueError(f"is too large for {other} ({limit}); give at most {limit - margin}")
        return value

    return AfterValidator(check)
