package api

import "testing"

func TestATransactionEndsWithItsRequest(t *testing.T) {
	serving(t, nil).check(t,
		exchange{"POST /v1/query", "", "CREATE TABLE t (n int); BEGIN; INSERT INTO t VALUES (1); COMMIT", 200, has(`"COMMIT"`)},
		exchange{"POST /v1/query", "", "BEGIN; TRUNCATE t; SELECT count(*) FROM t", 400, has("in_transaction")},
		exchange{"POST /v1/query", "", "BEGIN; TRUNCATE t; SELECT 1 / 0; COMMIT", 400, has("division_by_zero")},
		rowsOf("UPDATE t SET n = n + 1 RETURNING n", "[[2]]"),
	)
}
