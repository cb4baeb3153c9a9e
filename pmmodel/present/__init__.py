"""What people read: terminal text, figures, the report and the workbook."""
