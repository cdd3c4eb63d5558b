package api

import "github.com/ingestd/ingestd/internal/engine"

// reportLake adds the figures that only a daemon with a lake has.
func reportLake(m engine.Metrics, report func(name string, value float64, help string)) {
	flag := map[bool]float64{true: 1}
	report("lake_lag_seconds", m.Lake.Lag.Seconds(), "Longest time for which a table may have differed from its Parquet objects.")
	report("lake_node_claimed", flag[m.Lake.Claimed], "1 when the node's name is confirmed as this daemon's.")
	report("lake_node_conflict", flag[m.Lake.Taken], "1 when another daemon has the node's name.")
	report("lake_uploads_total", float64(m.Lake.Uploads), "Parquet objects uploaded.")
	report("lake_uploaded_rows_total", float64(m.Lake.UploadedRows), "Rows in them.")
	report("lake_uploaded_bytes_total", float64(m.Lake.UploadedBytes), "Bytes of them.")
	report("lake_deletes_total", float64(m.Lake.Deletes), "Parquet objects deleted.")
	report("lake_failures_total", float64(m.Lake.Failures), "Failed attempts to publish a table or to confirm the node's name.")
	report("tier_segments", float64(m.Tier.Segments), "Segments that have moved to the lake.")
	report("tier_bytes", float64(m.Tier.Bytes), "Bytes of them.")
	report("tier_waiting_bytes", float64(m.Tier.WaitingBytes), "Bytes of the segments on disk that are due to move.")
	report("tier_lag_seconds", m.Tier.Lag.Seconds(), "Longest time for which a segment has been due to move.")
	report("tier_failures_total", float64(m.Tier.Failures), "Failed attempts to move segments or to delete their objects.")
}
