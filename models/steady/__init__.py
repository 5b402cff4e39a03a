"""A plan that stays close to the last published one: `frozen`, `steady` and ties. It works through either engine."""
