CREATE TABLE rollplan.bottlenecks (
    run_id bigint,
    period date,
    kind text,
    name text,
    product text,
    capacity double precision,
    shortage_avoided double precision,
    cost_saved double precision
);
COMMENT ON TABLE rollplan.bottlenecks IS 'Each limit that binds, and what one more unit of it is worth.';
COMMENT ON COLUMN rollplan.bottlenecks.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.bottlenecks.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.bottlenecks.kind IS 'The kind of limit';
COMMENT ON COLUMN rollplan.bottlenecks.name IS 'The site, lane, process or resource';
COMMENT ON COLUMN rollplan.bottlenecks.product IS 'The product, where the limit is on one';
COMMENT ON COLUMN rollplan.bottlenecks.capacity IS 'The limit';
COMMENT ON COLUMN rollplan.bottlenecks.shortage_avoided IS 'Units of shortage that one more unit avoids';
COMMENT ON COLUMN rollplan.bottlenecks.cost_saved IS 'The cost that one more unit saves';
CREATE TABLE rollplan.checks (
    run_id bigint,
    "check" text,
    "table" text,
    period date,
    severity text,
    passed boolean,
    detail text
);
COMMENT ON TABLE rollplan.checks IS 'What was checked, and what was found.';
COMMENT ON COLUMN rollplan.checks.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.checks."check" IS 'The check''s name';
COMMENT ON COLUMN rollplan.checks."table" IS 'The table that it looked at';
COMMENT ON COLUMN rollplan.checks.period IS 'The period, for a check that has one';
COMMENT ON COLUMN rollplan.checks.severity IS 'A failed `error` stops the run; a failed `warning` does not';
COMMENT ON COLUMN rollplan.checks.passed IS 'Whether the check held';
COMMENT ON COLUMN rollplan.checks.detail IS 'What was found, and the remedy';
CREATE TABLE rollplan.inventory (
    run_id bigint,
    period date,
    site text,
    product text,
    stock double precision,
    backlog double precision,
    lost double precision,
    served double precision
);
COMMENT ON TABLE rollplan.inventory IS 'Each site at the close of each period. A row that would be all zeros is left out.';
COMMENT ON COLUMN rollplan.inventory.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.inventory.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.inventory.site IS 'The site';
COMMENT ON COLUMN rollplan.inventory.product IS 'The product';
COMMENT ON COLUMN rollplan.inventory.stock IS 'Units on hand';
COMMENT ON COLUMN rollplan.inventory.backlog IS 'Units owed to customers';
COMMENT ON COLUMN rollplan.inventory.lost IS 'Units of the period''s demand that will never be served';
COMMENT ON COLUMN rollplan.inventory.served IS 'Units handed to customers in the period, earlier backlog included';
CREATE TABLE rollplan.kpi_history (
    run_id bigint,
    started timestamp without time zone,
    period date,
    period_label text,
    total_cost double precision,
    transport_cost double precision,
    holding_cost double precision,
    shortage_cost double precision,
    supply_cost double precision,
    production_cost double precision,
    overflow_cost double precision,
    safety_cost double precision,
    fill_rate double precision,
    demand double precision
);
COMMENT ON TABLE rollplan.kpi_history IS 'The `kpis` of every published run.';
COMMENT ON COLUMN rollplan.kpi_history.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.kpi_history.started IS 'When the run began, in UTC';
COMMENT ON COLUMN rollplan.kpi_history.period IS 'The period, or NULL if the project has since changed between numbers and dates';
COMMENT ON COLUMN rollplan.kpi_history.period_label IS 'The period as text';
COMMENT ON COLUMN rollplan.kpi_history.total_cost IS 'The sum of the seven kinds of cost';
COMMENT ON COLUMN rollplan.kpi_history.transport_cost IS 'Freight, fixed and container costs of the period''s departures, less discounts';
COMMENT ON COLUMN rollplan.kpi_history.holding_cost IS 'Of the closing stock';
COMMENT ON COLUMN rollplan.kpi_history.shortage_cost IS 'Of the closing backlog, or of the units lost';
COMMENT ON COLUMN rollplan.kpi_history.supply_cost IS 'Unit and order costs of `supply`';
COMMENT ON COLUMN rollplan.kpi_history.production_cost IS 'Unit and setup costs, less discounts';
COMMENT ON COLUMN rollplan.kpi_history.overflow_cost IS 'Rent for space above the sites'' capacity';
COMMENT ON COLUMN rollplan.kpi_history.safety_cost IS 'Penalties for stock below safety stock';
COMMENT ON COLUMN rollplan.kpi_history.fill_rate IS 'The share of the period''s demand that was served in the period, and 1 with no demand';
COMMENT ON COLUMN rollplan.kpi_history.demand IS 'Units wanted. Weigh `fill_rate` by this to get the rate over several periods';
CREATE TABLE rollplan.kpis (
    run_id bigint,
    period date,
    total_cost double precision,
    transport_cost double precision,
    holding_cost double precision,
    shortage_cost double precision,
    supply_cost double precision,
    production_cost double precision,
    overflow_cost double precision,
    safety_cost double precision,
    fill_rate double precision,
    demand double precision
);
COMMENT ON TABLE rollplan.kpis IS 'Cost and service. Each cost counts once, in the period that incurs it.';
COMMENT ON COLUMN rollplan.kpis.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.kpis.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.kpis.total_cost IS 'The sum of the seven kinds of cost';
COMMENT ON COLUMN rollplan.kpis.transport_cost IS 'Freight, fixed and container costs of the period''s departures, less discounts';
COMMENT ON COLUMN rollplan.kpis.holding_cost IS 'Of the closing stock';
COMMENT ON COLUMN rollplan.kpis.shortage_cost IS 'Of the closing backlog, or of the units lost';
COMMENT ON COLUMN rollplan.kpis.supply_cost IS 'Unit and order costs of `supply`';
COMMENT ON COLUMN rollplan.kpis.production_cost IS 'Unit and setup costs, less discounts';
COMMENT ON COLUMN rollplan.kpis.overflow_cost IS 'Rent for space above the sites'' capacity';
COMMENT ON COLUMN rollplan.kpis.safety_cost IS 'Penalties for stock below safety stock';
COMMENT ON COLUMN rollplan.kpis.fill_rate IS 'The share of the period''s demand that was served in the period, and 1 with no demand';
COMMENT ON COLUMN rollplan.kpis.demand IS 'Units wanted. Weigh `fill_rate` by this to get the rate over several periods';
CREATE TABLE rollplan.loads (
    run_id bigint,
    period date,
    origin text,
    destination text,
    mode text,
    load double precision,
    containers bigint,
    cost double precision,
    arrives date
);
COMMENT ON TABLE rollplan.loads IS 'What leaves on each lane, with all products together.';
COMMENT ON COLUMN rollplan.loads.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.loads.period IS 'The period of departure';
COMMENT ON COLUMN rollplan.loads.origin IS 'The site that the goods leave';
COMMENT ON COLUMN rollplan.loads.destination IS 'The site that the goods reach';
COMMENT ON COLUMN rollplan.loads.mode IS 'The lane''s mode, or NULL if it has none';
COMMENT ON COLUMN rollplan.loads.load IS 'Space units';
COMMENT ON COLUMN rollplan.loads.containers IS 'How many containers it takes';
COMMENT ON COLUMN rollplan.loads.cost IS 'The load''s transport cost';
COMMENT ON COLUMN rollplan.loads.arrives IS 'The period of arrival';
CREATE TABLE rollplan.production (
    run_id bigint,
    period date,
    site text,
    process text,
    quantity double precision
);
COMMENT ON TABLE rollplan.production IS 'What to make or buy.';
COMMENT ON COLUMN rollplan.production.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.production.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.production.site IS 'The site';
COMMENT ON COLUMN rollplan.production.process IS 'The process';
COMMENT ON COLUMN rollplan.production.quantity IS 'Units of the process';
CREATE TABLE rollplan.replenishment (
    run_id bigint,
    family text,
    product text,
    multiple bigint,
    order_quantity double precision,
    cycle double precision,
    trips bigint,
    vehicles bigint,
    family_cost double precision
);
COMMENT ON TABLE rollplan.replenishment IS 'How often to order each product of a family.';
COMMENT ON COLUMN rollplan.replenishment.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.replenishment.family IS 'The family';
COMMENT ON COLUMN rollplan.replenishment.product IS 'The product';
COMMENT ON COLUMN rollplan.replenishment.multiple IS 'The product is ordered once in this many cycles';
COMMENT ON COLUMN rollplan.replenishment.order_quantity IS 'Units per order';
COMMENT ON COLUMN rollplan.replenishment.cycle IS 'The time between the family''s orders';
COMMENT ON COLUMN rollplan.replenishment.trips IS 'The family''s trips per cycle';
COMMENT ON COLUMN rollplan.replenishment.vehicles IS 'The family''s vehicles';
COMMENT ON COLUMN rollplan.replenishment.family_cost IS 'The whole family''s cost per unit of time, repeated on each of its rows';
CREATE TABLE rollplan.rollplan_tables (
    name text NOT NULL,
    output_folder text
);
CREATE TABLE rollplan.runs (
    run_id bigint,
    started timestamp without time zone,
    finished timestamp without time zone,
    status text,
    detail text,
    first_period text,
    last_period text,
    total_cost double precision,
    fill_rate double precision,
    gap double precision,
    opened_from bigint,
    settings text,
    input_hash text,
    versions text,
    seconds text
);
COMMENT ON TABLE rollplan.runs IS 'Every run so far, failed ones too.';
COMMENT ON COLUMN rollplan.runs.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.runs.started IS 'When the run began, in UTC';
COMMENT ON COLUMN rollplan.runs.finished IS 'When the run ended, in UTC. NULL if it was killed';
COMMENT ON COLUMN rollplan.runs.status IS '`published`, `failed`, `interrupted` or `running`';
COMMENT ON COLUMN rollplan.runs.detail IS 'Why the run failed';
COMMENT ON COLUMN rollplan.runs.first_period IS 'The first planned period';
COMMENT ON COLUMN rollplan.runs.last_period IS 'The last planned period';
COMMENT ON COLUMN rollplan.runs.total_cost IS 'Over the planned periods';
COMMENT ON COLUMN rollplan.runs.fill_rate IS 'Over the planned periods, weighed by demand';
COMMENT ON COLUMN rollplan.runs.gap IS 'The largest gap of its solves';
COMMENT ON COLUMN rollplan.runs.opened_from IS 'The run whose plan gave the opening state, if any';
COMMENT ON COLUMN rollplan.runs.settings IS 'Every setting, as JSON';
COMMENT ON COLUMN rollplan.runs.input_hash IS 'SHA-256 of the input tables as they were read, in whatever kind of file';
COMMENT ON COLUMN rollplan.runs.versions IS 'Of rollplan, Python and the main libraries, as JSON';
COMMENT ON COLUMN rollplan.runs.seconds IS 'The time of each stage, as JSON. A run''s own publishing shows from the next run on';
CREATE TABLE rollplan.shipments (
    run_id bigint,
    period date,
    origin text,
    destination text,
    mode text,
    product text,
    quantity double precision,
    arrives date
);
COMMENT ON TABLE rollplan.shipments IS 'What to ship.';
COMMENT ON COLUMN rollplan.shipments.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.shipments.period IS 'The period of departure';
COMMENT ON COLUMN rollplan.shipments.origin IS 'The site that the goods leave';
COMMENT ON COLUMN rollplan.shipments.destination IS 'The site that the goods reach';
COMMENT ON COLUMN rollplan.shipments.mode IS 'The lane''s mode, or NULL if it has none';
COMMENT ON COLUMN rollplan.shipments.product IS 'The product';
COMMENT ON COLUMN rollplan.shipments.quantity IS 'Units';
COMMENT ON COLUMN rollplan.shipments.arrives IS 'The period of arrival';
CREATE TABLE rollplan.shortages (
    run_id bigint,
    period date,
    site text,
    product text,
    quantity double precision,
    reason text,
    limit_name text,
    detail text
);
COMMENT ON TABLE rollplan.shortages IS 'What held back each late or lost quantity.';
COMMENT ON COLUMN rollplan.shortages.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.shortages.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.shortages.site IS 'The site';
COMMENT ON COLUMN rollplan.shortages.product IS 'The product';
COMMENT ON COLUMN rollplan.shortages.quantity IS 'Units late or lost';
COMMENT ON COLUMN rollplan.shortages.reason IS 'The kind of cause';
COMMENT ON COLUMN rollplan.shortages.limit_name IS 'The lane, process or resource at fault';
COMMENT ON COLUMN rollplan.shortages.detail IS 'The cause in a sentence';
CREATE TABLE rollplan.sites (
    run_id bigint,
    site text,
    latitude double precision,
    longitude double precision
);
COMMENT ON TABLE rollplan.sites IS 'Every site of the network, for maps.';
COMMENT ON COLUMN rollplan.sites.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.sites.site IS 'The site';
COMMENT ON COLUMN rollplan.sites.latitude IS 'Degrees north, if given';
COMMENT ON COLUMN rollplan.sites.longitude IS 'Degrees east, if given';
CREATE TABLE rollplan.solves (
    run_id bigint,
    period date,
    status text,
    objective double precision,
    bound double precision,
    gap double precision,
    seconds double precision
);
COMMENT ON TABLE rollplan.solves IS 'What was proven, with one row per window.';
COMMENT ON COLUMN rollplan.solves.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.solves.period IS 'The window''s first period';
COMMENT ON COLUMN rollplan.solves.status IS '`optimal` (within `gap`) or `time_limit`';
COMMENT ON COLUMN rollplan.solves.objective IS 'The cost that the solve minimised, over its whole window and without `supply`';
COMMENT ON COLUMN rollplan.solves.bound IS 'No plan has a lower objective';
COMMENT ON COLUMN rollplan.solves.gap IS 'The distance from objective to bound, as a share of the objective. 0 for an exact method';
COMMENT ON COLUMN rollplan.solves.seconds IS 'The time of the solve, building the model included';
CREATE TABLE rollplan.utilisation (
    run_id bigint,
    period date,
    kind text,
    name text,
    used double precision,
    capacity double precision,
    utilisation double precision
);
COMMENT ON TABLE rollplan.utilisation IS 'How full each limited site, lane and resource is.';
COMMENT ON COLUMN rollplan.utilisation.run_id IS 'The run that gave this row. Runs are numbered from 1 in each output folder';
COMMENT ON COLUMN rollplan.utilisation.period IS 'The period''s number, or its first day';
COMMENT ON COLUMN rollplan.utilisation.kind IS 'The kind of limit';
COMMENT ON COLUMN rollplan.utilisation.name IS 'The site, lane, process or resource';
COMMENT ON COLUMN rollplan.utilisation.used IS 'In the units of the capacity';
COMMENT ON COLUMN rollplan.utilisation.capacity IS 'The limit';
COMMENT ON COLUMN rollplan.utilisation.utilisation IS '`used` as a share of `capacity`';
INSERT INTO rollplan.bottlenecks VALUES
	(3, '2027-01-11', 'lane', 'Depot to Shop', NULL, 9, 2, 13),
	(3, '2027-01-18', 'lane', 'Depot to Shop', NULL, 9, 1, 7);
INSERT INTO rollplan.checks VALUES
	(3, 'opening', 'stock', NULL, 'error', true, 'Opens with what run 1 left at the close of 2027-01-04.'),
	(3, 'opening', 'stock', NULL, 'warning', false, 'stock.csv is not used, because opening = "previous" takes the stock that run 1 planned. Counted stock is the better opening: if the table is current, set opening = "stock".'),
	(3, 'types', 'demand', NULL, 'error', true, 'demand.csv: every column has its declared type'),
	(3, 'required', 'demand', NULL, 'error', true, 'demand.csv, period: no cell is blank'),
	(3, 'required', 'demand', NULL, 'error', true, 'demand.csv, site: no cell is blank'),
	(3, 'required', 'demand', NULL, 'error', true, 'demand.csv, product: no cell is blank'),
	(3, 'required', 'demand', NULL, 'error', true, 'demand.csv, quantity: no cell is blank'),
	(3, 'bounds', 'demand', NULL, 'error', true, 'demand.csv, quantity: every value is 0 or more'),
	(3, 'types', 'lanes', NULL, 'error', true, 'lanes.csv: every column has its declared type'),
	(3, 'required', 'lanes', NULL, 'error', true, 'lanes.csv, origin: no cell is blank'),
	(3, 'required', 'lanes', NULL, 'error', true, 'lanes.csv, destination: no cell is blank'),
	(3, 'bounds', 'lanes', NULL, 'error', true, 'lanes.csv, unit_cost: every value is 0 or more'),
	(3, 'bounds', 'lanes', NULL, 'error', true, 'lanes.csv, lead_time: every value is 0 or more'),
	(3, 'bounds', 'lanes', NULL, 'error', true, 'lanes.csv, capacity: every value is 0 or more'),
	(3, 'types', 'costs', NULL, 'error', true, 'costs.csv: every column has its declared type'),
	(3, 'bounds', 'costs', NULL, 'error', true, 'costs.csv, holding_cost: every value is 0 or more'),
	(3, 'bounds', 'costs', NULL, 'error', true, 'costs.csv, shortage_cost: every value is 0 or more'),
	(3, 'types', 'stock', NULL, 'error', true, 'run 1: every column has its declared type'),
	(3, 'required', 'stock', NULL, 'error', true, 'run 1, site: no cell is blank'),
	(3, 'required', 'stock', NULL, 'error', true, 'run 1, product: no cell is blank'),
	(3, 'required', 'stock', NULL, 'error', true, 'run 1, quantity: no cell is blank'),
	(3, 'bounds', 'stock', NULL, 'error', true, 'run 1, quantity: every value is 0 or more'),
	(3, 'bounds', 'stock', NULL, 'error', true, 'run 1, backlog: every value is 0 or more'),
	(3, 'keys', 'lanes', NULL, 'error', true, 'lanes.csv: rows with one key agree'),
	(3, 'keys', 'costs', NULL, 'error', true, 'costs.csv: rows with one key agree'),
	(3, 'keys', 'stock', NULL, 'error', true, 'run 1: each site and product has one row'),
	(3, 'two ends', 'lanes', NULL, 'error', true, 'lanes.csv, destination: no lane ends where it starts'),
	(3, 'shared columns', 'lanes', NULL, 'error', true, 'lanes.csv, lead_time: it is only on rows with no product'),
	(3, 'shared columns', 'lanes', NULL, 'error', true, 'lanes.csv, capacity: it is only on rows with no product'),
	(3, 'priced', 'lanes', NULL, 'error', true, 'lanes.csv, unit_cost: every lane has one'),
	(3, 'source', 'demand', NULL, 'error', true, 'demand.csv: there is a source of goods'),
	(3, 'reach', 'demand', NULL, 'error', true, 'demand.csv, site: goods can reach every site'),
	(3, 'reach', 'demand', NULL, 'warning', true, 'demand.csv, product: every product can get to its demand'),
	(3, 'drift', 'demand', NULL, 'warning', true, 'demand.csv, quantity: the total is within a factor of 1.5 of the last published run''s'),
	(3, 'drift', 'demand', NULL, 'warning', true, 'demand.csv, quantity: each product is within a factor of 3 of the last published run''s'),
	(3, 'drift', 'demand', NULL, 'warning', true, 'demand.csv, quantity: each period is within a factor of 3 of the last published run''s'),
	(3, 'policy', 'settings', NULL, 'error', true, 'the lookahead policy honours all the data'),
	(3, 'condition (2)', 'demand', '2027-01-11', 'warning', true, 'demand.csv, period 2027-01-11: the goods cover demand for every product'),
	(3, 'condition (2)', 'demand', '2027-01-18', 'warning', true, 'demand.csv, period 2027-01-18: the goods cover demand for every product'),
	(3, 'condition (15)', 'sites', '2027-01-11', 'warning', true, 'sites, period 2027-01-11: the surplus needs 37 space units, and some site has no limit'),
	(3, 'condition (15)', 'sites', '2027-01-18', 'warning', true, 'sites, period 2027-01-18: the surplus needs 33 space units, and some site has no limit'),
	(3, 'audit: complete', 'results', NULL, 'error', true, 'every cell has a finite value'),
	(3, 'audit: periods', 'results', NULL, 'error', true, 'they cover the committed periods, and no others'),
	(3, 'audit: lane exists', 'shipments', NULL, 'error', true, 'every one has a lane with a unit_cost'),
	(3, 'audit: shipped units', 'shipments', NULL, 'error', true, 'none is negative, or fractional under whole_units'),
	(3, 'audit: arrival', 'shipments', NULL, 'error', true, 'each arrives after its lane''s lead_time'),
	(3, 'audit: lane capacity', 'shipments', NULL, 'error', true, 'every load is within its lane''s capacity'),
	(3, 'audit: minimum load', 'shipments', NULL, 'error', true, 'every lane in use carries its min_load'),
	(3, 'audit: firm shipments', 'shipments', NULL, 'error', true, 'every firm shipment is kept'),
	(3, 'audit: arrives in time', 'shipments', NULL, 'error', true, 'only firm ones arrive after the calendar''s end'),
	(3, 'audit: process exists', 'production', NULL, 'error', true, 'every process exists in the periods in which it runs'),
	(3, 'audit: made units', 'production', NULL, 'error', true, 'no quantity is negative, or fractional under whole_units'),
	(3, 'audit: process capacity', 'production', NULL, 'error', true, 'every process is within its capacity'),
	(3, 'audit: resource capacity', 'production', NULL, 'error', true, 'every resource is within its capacity'),
	(3, 'audit: stock balance', 'inventory', NULL, 'error', true, 'stock is what came in, less what left or was served'),
	(3, 'audit: demand balance', 'inventory', NULL, 'error', true, 'all demand and backlog is served, carried or lost'),
	(3, 'audit: no negatives', 'inventory', NULL, 'error', true, 'no figure is negative'),
	(3, 'audit: shortage booked', 'inventory', NULL, 'error', true, 'shortage is booked as on_shortage says'),
	(3, 'audit: storage', 'inventory', NULL, 'error', true, 'every site is within its capacity, or rents the rest'),
	(3, 'audit: transport_cost', 'kpis', NULL, 'error', true, 'transport_cost follows from the plan'),
	(3, 'audit: holding_cost', 'kpis', NULL, 'error', true, 'holding_cost follows from the plan'),
	(3, 'audit: shortage_cost', 'kpis', NULL, 'error', true, 'shortage_cost follows from the plan'),
	(3, 'audit: supply_cost', 'kpis', NULL, 'error', true, 'supply_cost follows from the plan'),
	(3, 'audit: production_cost', 'kpis', NULL, 'error', true, 'production_cost follows from the plan'),
	(3, 'audit: overflow_cost', 'kpis', NULL, 'error', true, 'overflow_cost follows from the plan'),
	(3, 'audit: safety_cost', 'kpis', NULL, 'error', true, 'safety_cost follows from the plan'),
	(3, 'audit: total_cost', 'kpis', NULL, 'error', true, 'total_cost follows from the plan'),
	(3, 'audit: fill_rate', 'kpis', NULL, 'error', true, 'fill_rate follows from the plan'),
	(3, 'audit: one row each', 'results', NULL, 'error', true, 'no key has two rows'),
	(3, 'audit: gap', 'solves', NULL, 'error', true, 'each gap follows from its objective and bound'),
	(3, 'audit: optimal', 'solves', NULL, 'error', true, 'each that is called optimal is within the gap that was asked for');
INSERT INTO rollplan.inventory VALUES
	(3, '2027-01-11', 'Depot', 'tea', 22, 0, 0, 0),
	(3, '2027-01-11', 'Shop', 'jam', 16, 0, 0, 2),
	(3, '2027-01-11', 'Shop', 'tea', 0, 10, 0, 1),
	(3, '2027-01-18', 'Depot', 'tea', 13, 0, 0, 0),
	(3, '2027-01-18', 'Shop', 'jam', 14, 0, 0, 2),
	(3, '2027-01-18', 'Shop', 'tea', 0, 12, 0, 2);
INSERT INTO rollplan.kpi_history VALUES
	(1, '2026-12-23 20:48:18.872887', '2027-01-04', '2027-01-04', 68, 18, 50, 0, 0, 0, 0, 0, 1, 7),
	(1, '2026-12-23 20:48:18.872887', '2027-01-11', '2027-01-11', 96, 18, 38, 40, 0, 0, 0, 0, 0.2727272727272727, 11),
	(3, '2026-12-23 20:48:29.549615', '2027-01-11', '2027-01-11', 106, 18, 38, 50, 0, 0, 0, 0, 0.23076923076923073, 13),
	(3, '2026-12-23 20:48:29.549615', '2027-01-18', '2027-01-18', 105, 18, 27, 60, 0, 0, 0, 0, 0.33333333333333337, 6);
INSERT INTO rollplan.kpis VALUES
	(3, '2027-01-11', 106, 18, 38, 50, 0, 0, 0, 0, 0.23076923076923073, 13),
	(3, '2027-01-18', 105, 18, 27, 60, 0, 0, 0, 0, 0.33333333333333337, 6);
INSERT INTO rollplan.loads VALUES
	(3, '2027-01-11', 'Depot', 'Shop', NULL, 9, NULL, 18, '2027-02-01'),
	(3, '2027-01-18', 'Depot', 'Shop', NULL, 9, NULL, 18, '2027-02-08');
INSERT INTO rollplan.rollplan_tables VALUES
	('shipments', '/winter/out'),
	('inventory', '/winter/out'),
	('production', '/winter/out'),
	('replenishment', '/winter/out'),
	('kpis', '/winter/out'),
	('solves', '/winter/out'),
	('shortages', '/winter/out'),
	('bottlenecks', '/winter/out'),
	('utilisation', '/winter/out'),
	('loads', '/winter/out'),
	('sites', '/winter/out'),
	('checks', '/winter/out'),
	('runs', '/winter/out'),
	('kpi_history', '/winter/out');
INSERT INTO rollplan.runs VALUES
	(1, '2026-12-23 20:48:18.872887', '2026-12-23 20:48:27.577532', 'published', NULL, '2027-01-04', '2027-01-11', 164, 0.5555555555555556, 0, NULL, '{"policy":"lookahead","start":null,"periods":2,"window":null,"opening":"previous","period_length":null,"whole_units":true,"on_shortage":"backlog","service":"first","closing_stock":"free","inventory_weight":0.5,"engine":"tuned","solver":"highs","gap":0.0,"time_limit":600.0,"keep_runs":30,"date_format":null,"decimal":null,"encoding":null}', 'ef4f02f97de0f1c2911a5d59d841ca6aac237a66fe060f3e8ea84337cacc38e1', '{"rollplan": "0.1.0", "highspy": "1.16.1", "pyomo": "6.11.0", "polars": "2.2.0", "duckdb": "2.0.1", "great-expectations": "1.25.0", "prefect": "3.9.8", "python": "3.11.7"}', '{"ingest": 2.322, "checks": 2.791, "build": 0.05, "solve": 0.083, "record": 0.204, "explain": 0.434, "audit": 0.432, "publish": 1.891}'),
	(2, '2026-12-23 20:48:27.76291', '2026-12-23 20:48:29.350479', 'failed', 'demand.csv row 4, quantity: -9 is out of range. Give a number that is 0 or more.', '2027-01-11', '2027-01-18', NULL, NULL, NULL, 1, '{"policy":"lookahead","start":"2027-01-11","periods":2,"window":null,"opening":"previous","period_length":null,"whole_units":true,"on_shortage":"backlog","service":"first","closing_stock":"free","inventory_weight":0.5,"engine":"tuned","solver":"highs","gap":0.0,"time_limit":600.0,"keep_runs":30,"date_format":null,"decimal":null,"encoding":null}', 'ed39455d97c8b4d13557e0e06d003e6260c5d0b1d3a14d6831d7f9f0c61f900e', '{"rollplan": "0.1.0", "highspy": "1.16.1", "pyomo": "6.11.0", "polars": "2.2.0", "duckdb": "2.0.1", "great-expectations": "1.25.0", "prefect": "3.9.8", "python": "3.11.7"}', '{"ingest": 0.685, "checks": 0.825}'),
	(3, '2026-12-23 20:48:29.549615', '2026-12-23 20:48:32.298551', 'published', NULL, '2027-01-11', '2027-01-18', 211, 0.26315789473684215, 0, 1, '{"policy":"lookahead","start":"2027-01-11","periods":2,"window":null,"opening":"previous","period_length":null,"whole_units":true,"on_shortage":"backlog","service":"first","closing_stock":"free","inventory_weight":0.5,"engine":"tuned","solver":"highs","gap":0.0,"time_limit":600.0,"keep_runs":30,"date_format":null,"decimal":null,"encoding":null}', '071d85d22b8c0d50ed34c6eee1f07918efdd8ee336842f3f7b6201556a9a9e33', '{"rollplan": "0.1.0", "highspy": "1.16.1", "pyomo": "6.11.0", "polars": "2.2.0", "duckdb": "2.0.1", "great-expectations": "1.25.0", "prefect": "3.9.8", "python": "3.11.7"}', '{"ingest": 1.206, "checks": 0.431, "build": 0.049, "solve": 0.065, "record": 0.253, "explain": 0.171, "audit": 0.409}');
INSERT INTO rollplan.shipments VALUES
	(3, '2027-01-11', 'Depot', 'Shop', NULL, 'tea', 9, '2027-02-01'),
	(3, '2027-01-18', 'Depot', 'Shop', NULL, 'tea', 9, '2027-02-08');
INSERT INTO rollplan.shortages VALUES
	(3, '2027-01-11', 'Shop', 'tea', 10, 'lead_time', 'Depot to Shop', 'Short because the lane from Depot to Shop takes too long for goods that leave in period 2027-01-11.'),
	(3, '2027-01-18', 'Shop', 'tea', 12, 'lead_time', 'Depot to Shop', 'Short because the lane from Depot to Shop takes too long for goods that leave in period 2027-01-18.');
INSERT INTO rollplan.sites VALUES
	(3, 'Depot', NULL, NULL),
	(3, 'Shop', NULL, NULL);
INSERT INTO rollplan.solves VALUES
	(3, '2027-01-11', 'optimal', 430, 430, 0, 0.03777052100031142);
INSERT INTO rollplan.utilisation VALUES
	(3, '2027-01-11', 'lane', 'Depot to Shop', 9, 9, 1),
	(3, '2027-01-18', 'lane', 'Depot to Shop', 9, 9, 1);
ALTER TABLE ONLY rollplan.rollplan_tables
    ADD CONSTRAINT rollplan_tables_pkey PRIMARY KEY (name);
