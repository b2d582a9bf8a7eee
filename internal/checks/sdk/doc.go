// Package sdk tests the TypeScript and Python clients as a host gets them: packed, installed outside the checkout,
// and calling a real `tollgate dev`. The Go client runs the same cases. Its tests have the build tag sdk;
// `make test-sdk` runs them.
//
// To run a page's code: start a server with startDev, get a folder from nodeProject or pythonProject, write the
// page's blocks into it, and run them there. docs_test.go does that.
package sdk
