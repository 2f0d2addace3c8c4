"""The verifier's workbook, in which every figure is a live formula."""
