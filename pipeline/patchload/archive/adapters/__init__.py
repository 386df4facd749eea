"""Convert each campaign's printed tables to specimens."""
