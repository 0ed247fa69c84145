"""The API's operations, each named as its `operationId` in openapi.yaml. They run in threads."""
