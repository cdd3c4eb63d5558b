module github.com/ingestd/ingestd/bench

go 1.26.0
