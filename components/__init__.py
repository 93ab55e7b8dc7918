"""The dashboard: a shell, a kit of shared parts, and one module a page."""

from .shell import create_app

__all__ = ["create_app"]
