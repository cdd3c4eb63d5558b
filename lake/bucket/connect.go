package bucket

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

func openS3(u *url.URL, o Options) (Bucket, error) {
	if o.Getenv == nil {
		o.Getenv = os.Getenv
	}
	o.StallTimeout = cmp.Or(o.StallTimeout, 20*time.Second)
	if err := s3utils.CheckValidBucketName(u.Host); err != nil {
		return nil, fmt.Errorf("the lake %q: %w", u, err)
	}
	prefix := strings.Trim(u.Path, "/")
	if prefix != "" {
		if err := checkKey(prefix); err != nil {
			return nil, fmt.Errorf("the prefix of the lake %q: %w", u, err)
		}
		prefix += "/"
	}
	client, err := connect(o)
	if err != nil {
		return nil, fmt.Errorf("the lake %q: %w", u, err)
	}
	return &s3{client: client, name: u.Host, prefix: prefix, partSize: cmp.Or(o.PartSize, 32<<20)}, nil
}

func connect(o Options) (*minio.Core, error) {
	endpoint, region, err := findEndpoint(o.Getenv)
	if err != nil {
		return nil, err
	}
	keys, err := findKeys(o, region)
	if err != nil {
		return nil, err
	}
	secure := endpoint.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	client, err := minio.NewCore(endpoint.Host, &minio.Options{
		Creds:      keys,
		Secure:     secure,
		Region:     region, // or the client would ask for the bucket's, and go there
		Transport:  stallGuard{transport, o.StallTimeout},
		MaxRetries: cmp.Or(o.Attempts, 3),
	})
	if err != nil {
		return nil, err
	}
	client.SetS3EnableDualstack(strings.Contains(endpoint.Host, ".dualstack."))
	return client, nil
}

// findEndpoint never guesses: it wants an endpoint, or a region of AWS.
func findEndpoint(getenv func(string) string) (endpoint *url.URL, region string, err error) {
	region = cmp.Or(getenv("AWS_REGION"), getenv("AWS_DEFAULT_REGION"))
	address := cmp.Or(getenv("AWS_ENDPOINT_URL_S3"), getenv("AWS_ENDPOINT_URL"))
	switch {
	case address != "":
	case region == "":
		return nil, "", errors.New("set AWS_ENDPOINT_URL to the store's address, or AWS_REGION for Amazon S3")
	case strings.HasPrefix(region, "cn-"):
		address = "https://s3." + region + ".amazonaws.com.cn"
	default:
		address = "https://s3." + region + ".amazonaws.com"
	}
	endpoint, err = url.Parse(address)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.Host == "" || endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return nil, "", errors.New("AWS_ENDPOINT_URL must be http://HOST:PORT or https://HOST:PORT, with no path")
	}
	return endpoint, cmp.Or(region, s3utils.GetRegionFromURL(*endpoint), "us-east-1"), nil
}

func findKeys(o Options, region string) (*credentials.Credentials, error) {
	id, secret := o.Getenv("AWS_ACCESS_KEY_ID"), o.Getenv("AWS_SECRET_ACCESS_KEY")
	switch {
	case o.InstanceRole:
		return credentials.New(&credentials.IAM{
			Client:   &http.Client{Transport: &http.Transport{}, Timeout: o.StallTimeout}, // keys pass no proxy
			Endpoint: o.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT"),
			Region:   region,
		}), nil
	case id == "" || secret == "":
		return nil, errors.New("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or pass --lake-instance-role")
	}
	return credentials.NewStaticV4(id, secret, o.Getenv("AWS_SESSION_TOKEN")), nil
}
