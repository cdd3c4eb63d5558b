package access

import (
	"cmp"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/ingestd/ingestd/internal/fault"
)

// checkOrigin refuses what a browser sends on behalf of another origin's page.
// Unlike http.CrossOriginProtection it checks GET too, which can run a query.
func checkOrigin(r *http.Request) error {
	site, page := r.Header.Get("Sec-Fetch-Site"), cmp.Or(r.Header.Get("Origin"), r.Referer())
	switch {
	case site == "same-origin" || site == "none": // none is the address bar
		return nil
	case site != "":
	// Browsers send no Sec-Fetch-Site over plain HTTP, except to loopback.
	case page != "":
		if isOwnPage(r, page) {
			return nil
		}
	// A page can hide where a GET comes from, but cannot add a token to it.
	case !isBrowser(r) || strings.HasPrefix(r.Header.Get("Authorization"), "Bearer "):
		return nil
	}
	return fault.CrossOrigin.Errorf("a browser may call this route only from the daemon's own pages").
		WithHint("a reverse proxy must pass on Host, or set X-Forwarded-Host")
}

// isOwnPage may trust X-Forwarded-Host: another origin can set it only after a preflight, which is never granted.
func isOwnPage(r *http.Request, page string) bool {
	u, err := url.Parse(page)
	return err == nil && u.Host != "" && (strings.EqualFold(u.Host, r.Host) || strings.EqualFold(u.Host, r.Header.Get("X-Forwarded-Host")))
}

// isBrowser asks for a language too, since some tools call themselves Mozilla.
func isBrowser(r *http.Request) bool {
	return strings.HasPrefix(r.UserAgent(), "Mozilla/") && r.Header.Get("Accept-Language") != ""
}

// privateSuffixes end names that nobody can register in public DNS.
var privateSuffixes = []string{".localhost", ".local", ".localdomain", ".internal", ".home.arpa", ".svc"}

// isOwnName reports whether a Host header is safe from DNS rebinding, in which
// a page's owner points the page's name at the daemon's address.
func (g Gate) isOwnName(host string) bool {
	name := hostName(host)
	if _, err := netip.ParseAddr(name); err == nil || !strings.Contains(name, ".") {
		return true
	}
	return slices.ContainsFunc(privateSuffixes, func(suffix string) bool { return strings.HasSuffix(name, suffix) }) ||
		slices.ContainsFunc(g.Hosts, func(own string) bool { return own == "*" || hostName(own) == name })
}

func hostName(host string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: host}).Hostname(), "."))
}
