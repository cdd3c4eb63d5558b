package main

import (
	"errors"
	"time"

	"github.com/ingestd/ingestd/lake"
	"github.com/ingestd/ingestd/lake/bucket"
)

type lakeFlags struct {
	Lake             string        `placeholder:"URL" help:"Publish the tables as Parquet to s3://bucket/prefix or file:///folder. S3's endpoint and keys come from the AWS_* variables."`
	Node             string        `placeholder:"NAME" help:"This daemon's name in the lake. Default: the one that the data folder has had, or else the host's."`
	LakeInterval     time.Duration `default:"30s" help:"Least time between two uploads for a table that keeps changing."`
	LakeInstanceRole bool          `help:"Ask the cloud's metadata service for S3's keys."`
}

// config returns nil if there is no lake.
func (f lakeFlags) config() (*lake.Config, error) {
	switch {
	case f.Lake == "" && (f.Node != "" || f.LakeInstanceRole):
		return nil, errors.New("--node and --lake-instance-role need --lake")
	case f.LakeInterval <= 0:
		return nil, errors.New("--lake-interval must be positive")
	case f.Lake == "":
		return nil, nil
	}
	b, err := bucket.Open(f.Lake, bucket.Options{InstanceRole: f.LakeInstanceRole})
	return &lake.Config{Bucket: b, Node: f.Node, Interval: f.LakeInterval}, err
}
