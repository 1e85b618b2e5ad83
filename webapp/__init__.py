"""The Django project: pages, API and the records of files and jobs."""
