"""The three criteria that rank a schedule (slip, firm lateness, the objective), and cuts that tighten their bounds."""
