// Package e2e tests the daemon as its users meet it: the real binary, on a
// real disk, over HTTP. The tests with the build tag interop also need outside
// programs, which .ci/run installs.
package e2e
