// Package logictest checks the answers of SQL queries through the whole engine.
// It holds only tests.
//
// Invariant under test: an answer does not depend on whether the rows are in the
// head or in stripes, on pruning, or on the number of workers.
//
// The files in testdata are scripts of these commands:
//
//	create [sort_key=(a,b)]  a CREATE TABLE statement, without storage options
//	write                    an INSERT statement
//	exec                     any other statement, which may fail
//	lines                    line protocol, with times in seconds
//	query [rowsort]          a query; rowsort sorts the lines of its result
//
// A result has a line for each row, with "|" between the values in PostgreSQL's
// text form. A failure is "error" and the SQLSTATE. The files in
// testdata/standard mean the same to PostgreSQL in the C collation and UTC.
//
// With the build tag interop, a real PostgreSQL answers those files too, and
// generated queries. To run 100,000 of them:
//
//	go test -tags interop -timeout 1h -v -run Generated ./query/logictest -seeds 500
package logictest
