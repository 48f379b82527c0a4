"""The workbench: a local application in the browser, which `riskgrid open` serves.

The server's process holds the document and the pages, and never loads a site: `worker.py` runs all
computing in another process. Modules that the worker imports must not import NiceGUI.
"""
