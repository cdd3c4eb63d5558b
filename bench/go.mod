module github.com/ingestd/ingestd/bench

go 1.26.0

require github.com/golang/snappy v1.0.0
