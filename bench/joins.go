package main

import (
	"fmt"
	"time"
)

// The statements that derive the workloads' dimension tables. No answer that is timed is stored in them.
var (
	cpuDimensions = []string{
		"DROP TABLE IF EXISTS hosts",
		"CREATE TABLE hosts (hostname text, datacenter text, rack text, team text)",
		"INSERT INTO hosts SELECT DISTINCT hostname, datacenter, rack, team FROM cpu",
	}
	logsDimensions = []string{
		"DROP TABLE IF EXISTS clients",
		"CREATE TABLE clients (client_ip text, country bigint)",
		"INSERT INTO clients SELECT client_ip, min(bytes) % 200 FROM logs GROUP BY client_ip",
	}
)

func cpuJoinQueries(span time.Duration) []query {
	const withHosts = "FROM cpu c JOIN hosts h ON c.hostname = h.hostname"
	return []query{
		{"join-filtered-hosts", "SELECT h.team, count(*), avg(c.usage_user) " + withHosts + " WHERE h.rack = '17' GROUP BY h.team ORDER BY h.team"},
		{"join-all-hosts", "SELECT h.datacenter, avg(c.usage_user), max(c.usage_system) " + withHosts + " GROUP BY h.datacenter ORDER BY h.datacenter"},
		{"join-previous-row", "SELECT a.team, count(*), avg(abs(a.usage_user - b.usage_user)) FROM cpu a JOIN cpu b " +
			"ON a.hostname = b.hostname AND a.time = b.time + INTERVAL '10 seconds' GROUP BY a.team ORDER BY a.team"},
		{"join-above-own-mean", "SELECT count(*) FROM cpu c JOIN (SELECT hostname, avg(usage_user) AS mean FROM cpu GROUP BY hostname) m " +
			"ON c.hostname = m.hostname AND c.usage_user > m.mean + 30"},
		{"join-exists", fmt.Sprintf("SELECT h.team, count(*) FROM hosts h WHERE EXISTS "+
			"(SELECT 1 FROM cpu c WHERE c.hostname = h.hostname AND c.usage_user > 95 AND %s) GROUP BY h.team ORDER BY h.team",
			during(middleHour(span), time.Hour))},
	}
}

func logsJoinQueries() []query {
	const failed = "(SELECT client_ip FROM logs WHERE status = 500)"
	return []query{
		{"join-all-clients", "SELECT c.country, count(*), sum(l.bytes) FROM logs l LEFT JOIN clients c ON l.client_ip = c.client_ip " +
			"GROUP BY c.country ORDER BY c.country"},
		{"join-on-trace", "SELECT a.service, count(*), sum(b.bytes) FROM logs a JOIN logs b ON a.trace_id = b.trace_id " +
			"WHERE b.method = 'GET' GROUP BY a.service ORDER BY a.service"},
		{"join-in", "SELECT service, count(*) FROM logs WHERE client_ip IN " + failed + " GROUP BY service ORDER BY service"},
		{"join-not-in", "SELECT count(*), sum(bytes) FROM logs WHERE client_ip NOT IN " + failed},
	}
}
