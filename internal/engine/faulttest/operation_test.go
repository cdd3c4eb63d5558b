package faulttest

import (
	"fmt"
	"testing"
)

func TestRowsSpreadOverYearsMakeOneFile(t *testing.T) {
	dir := folderOf(t, lines(repeat(3000, func(day int) string { return fmt.Sprintf("weather degrees=%d %d", day%30, day*86400) })), sql("CHECKPOINT"))
	if files := filesIn(t, dir, "segments/*"); len(files) != 1 {
		t.Errorf("files %v", files)
	}
}

func TestDeliveringTwiceStoresOnceOnlyUnderAKey(t *testing.T) {
	const row = `{"time":"2024-01-01T00:00:00Z","id":1}`
	batches := []step{
		upload("plain", "", "", row), upload("keyed", "unique_key=id", "", row), upload("once", "", "key", row), lines("series id=1 1"),
	}
	m := started(t, folderOf(t, batches...))
	run(t, m, batches...)
	expectRows(t, m, "SELECT name, rows FROM system.tables", `"keyed" 1; "once" 1; "plain" 2; "series" 1`)
}

func TestADayThatIsLoadedAgainCountsOnce(t *testing.T) {
	day := upload("visits", "", "", repeat(3, func(i int) string { return fmt.Sprintf(`{"time":"2024-01-01T0%d:00:00Z","page":%d}`, i, i) }))
	m := started(t, folderOf(t, day, sql("CREATE MATERIALIZED VIEW daily AS SELECT date_trunc('day', time), count(*) AS n FROM visits GROUP BY 1; CHECKPOINT"),
		sql("DELETE FROM visits WHERE time < '2024-01-02'"), day, sql("UPDATE visits SET page = 9 WHERE page = 1")))
	for _, upkeep := range []string{"SELECT 1", "VACUUM"} {
		run(t, m, sql(upkeep))
		expectRows(t, m, "SELECT n FROM daily", 3)
		expectRows(t, m, "SELECT count(*) FROM visits WHERE page = 1", 0)
	}
}
