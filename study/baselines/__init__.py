"""The controllers that field mode is compared with."""
