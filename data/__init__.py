"""The data on its way: tables, readers, warehouse, arrays, what_if, publish and views, lowest first."""
