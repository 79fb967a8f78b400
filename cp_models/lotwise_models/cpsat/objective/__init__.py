"""The criteria that rank a schedule (slip, firm lateness, shortfall, the objective), and cuts for their bounds."""
