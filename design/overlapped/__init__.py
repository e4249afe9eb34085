"""The search for a timetable: which checks, how long a period, and when each gate comes."""
