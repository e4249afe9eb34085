"""Rates below the reach of direct sampling."""
