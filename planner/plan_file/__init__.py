"""`plan.json`: a plan as text, and back. The format is described in docs/plan-folder.md."""

from planner.plan_file.loading import load_plan
from planner.plan_file.schema import FILE_NAME, FORMAT_VERSION
from planner.plan_file.writing import save_plan, summarise

__all__ = ["FILE_NAME", "FORMAT_VERSION", "load_plan", "save_plan", "summarise"]
