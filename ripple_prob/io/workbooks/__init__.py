"""Spreadsheets: xlsx, xls and ods in; xlsx out."""

from ripple_prob.io.workbooks.reading import Workbook, is_workbook
from ripple_prob.io.workbooks.writing import write_workbook

__all__ = ["Workbook", "is_workbook", "write_workbook"]
