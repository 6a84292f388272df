"""Measurements on an averaged beat. Nothing here touches a file, socket or clock."""
