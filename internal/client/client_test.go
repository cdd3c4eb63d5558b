package client

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestPlainHTTPToATLSPortSaysSo(t *testing.T) {
	server := httptest.NewTLSServer(http.NotFoundHandler())
	defer server.Close()
	host := server.Listener.Addr().String()
	daemon, err := New(host, "", "")
	if err != nil {
		t.Fatal(err)
	}
	err = daemon.Ask(t.Context(), "/health", nil, nil, new(Health))
	if want := host + " takes only TLS\nhint: pass a --url that starts with https://"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
}
