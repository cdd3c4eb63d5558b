package engine

import (
	"slices"
	"testing"
)

// selects requires a query to give the table's answer, from a view or none, and to scan so many rows.
func (c *costs) selects(query, view string, scans int64) {
	c.Helper()
	got, answered := withAndWithoutViews(c.T, c.session, query)
	if o := c.exec("%s", query); answered != view || o.Stats.RowsScanned != scans || len(got) < 2 {
		c.Errorf("%s\nscanned %d rows of %q, want %d of %q: %.200q", query, o.Stats.RowsScanned, answered, scans, view, got)
	}
}

func TestAFilterKeepsItsRows(t *testing.T) {
	const stripes, rare = 10, "SELECT * FROM rare"
	const kept, all = stripes * costStripeRows / 50, stripes * costStripeRows
	c := newCosts(t, stripes)
	c.exec("DROP MATERIALIZED VIEW by_k; CREATE TABLE d AS SELECT 7::bigint AS k, 'seven' AS name")
	c.exec("CREATE MATERIALIZED VIEW rare AS SELECT id, v * 2 AS twice FROM t WHERE (v * 8)::bigint %% 50 = 7")
	c.exec("CREATE MATERIALIZED VIEW common AS SELECT id FROM t WHERE id %% 2 = 0")
	c.exec("CREATE MATERIALIZED VIEW named AS SELECT id, name FROM t JOIN d ON id %% 100 = k WHERE id %% 25 = 7; CHECKPOINT")
	c.selects(rare, "rare", kept)
	c.selects("SELECT * FROM common", "", all)
	c.selects("SELECT * FROM named", "named", 2*kept+1)
	c.selects("SELECT max(v) FROM t WHERE (v * 8)::bigint % 50 = 7 AND id % 3 = 0", "rare", kept)
	c.selects("SELECT id FROM t WHERE (v * 8)::bigint % 50 = 8", "", all)
	c.selects("SELECT v FROM t WHERE id % 25 = 7", "", all) // a column that is not kept

	c.restart()
	c.selects(rare, "rare", kept)
	c.exec("UPDATE t SET v = 7 / 8.0 WHERE id = 500")
	c.selects(rare, "rare", kept-2+costStripeRows+1)
	c.exec("DELETE FROM t WHERE id = 57; CHECKPOINT")
	c.selects(rare, "rare", kept)

	// Where many rows pass, the stripe itself is read.
	c.exec("INSERT INTO t SELECT 2000 + i, 7 / 8.0 * (i %% 2) FROM generate_series(1, %d) i; CHECKPOINT", costStripeRows)
	c.restart()
	c.selects(rare, "rare", kept+costStripeRows)
	c.exec("REFRESH MATERIALIZED VIEW rare WITH NO DATA")
	c.selects("SELECT id FROM t WHERE (v * 8)::bigint % 50 = 7", "", all+1+costStripeRows)
}

func TestAConditionThatFailsIsLeftToTheRead(t *testing.T) {
	c := newCosts(t, 4)
	c.exec("CREATE MATERIALIZED VIEW fragile AS SELECT id FROM t WHERE 1000 / (id + 1) = 100")
	c.exec("INSERT INTO t VALUES (-1, 0); CHECKPOINT")
	if got, view := withAndWithoutViews(t, c.session, "SELECT * FROM fragile WHERE id >= 0"); view != "fragile" || len(got) < 2 {
		t.Errorf("the other rows, from %q: %q", view, got)
	}
	if got, _ := withAndWithoutViews(t, c.session, "SELECT * FROM fragile"); !slices.Equal(got, []string{"division_by_zero"}) {
		t.Errorf("the view gives %q", got)
	}
}

func TestOnlyAPromisingViewIsLoaded(t *testing.T) {
	c := newCosts(t, 20)
	c.exec("CREATE MATERIALIZED VIEW a_fine AS SELECT id %% 7 AS k, id, count(*), sum(v), max(v) FROM t GROUP BY 1, 2; CHECKPOINT")
	c.restart()
	c.exec("DELETE FROM t WHERE id = 5")
	// Each view that is loaded scans the stripe that has changed.
	c.exec("SET enable_view_rewrite = on")
	if o := c.exec("%s", costView); o.View != "by_k" || o.Stats.RowsScanned != costStripeRows {
		t.Errorf("answered by %q after scanning %d rows", o.View, o.Stats.RowsScanned)
	}
}
