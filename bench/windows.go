package main

// cpuWindowQueries reduce a window function over all rows to a small answer.
func cpuWindowQueries() []query {
	const byHost = "PARTITION BY hostname ORDER BY time"
	reduced := func(window string) string {
		return "SELECT count(w), sum(w), max(w) FROM (SELECT " + window + " AS w FROM cpu) s"
	}
	return []query{
		{"window-moving-average", reduced("avg(usage_user) OVER (" + byHost + " ROWS 29 PRECEDING)")},
		{"window-moving-maximum", reduced("max(usage_user) OVER (" + byHost + " RANGE INTERVAL '5 minutes' PRECEDING)")},
		{"window-rate", reduced("abs(usage_user - lag(usage_user) OVER (" + byHost + "))")},
		{"window-running-sum", reduced("sum(usage_user) OVER (" + byHost + ")")},
		{"window-rank", reduced("rank() OVER (PARTITION BY time ORDER BY usage_user DESC)")},
		{"window-one-partition", reduced("sum(usage_system) OVER (ORDER BY usage_user, time)")},
		{"window-top-three", "SELECT count(*), sum(usage_user) FROM (SELECT usage_user, " +
			"row_number() OVER (PARTITION BY hostname ORDER BY usage_user DESC) AS place FROM cpu) s WHERE place <= 3"},
		{"grafana-minutes", "SELECT floor(extract(epoch FROM time)/60)*60 AS bucket, avg(usage_user) FROM cpu GROUP BY bucket ORDER BY bucket"},
		{"all-hosts-minutes", "SELECT time_bucket(INTERVAL '1 minute', time) AS bucket, avg(usage_user) FROM cpu GROUP BY bucket ORDER BY bucket"},
	}
}
