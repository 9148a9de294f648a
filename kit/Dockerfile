# The image of spec.yaml. From the repository's root: docker build -f kit/Dockerfile -t holdfast-sandbox .
# Node 24, because it is the first whose fetch obeys NODE_USE_ENV_PROXY.
FROM node:24-bookworm-slim AS build
WORKDIR /opt/holdfast
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts && chmod +x dist/src/cli/main.js

FROM docker/sandbox-templates:shell
COPY --from=temporalio/temporal:1.9.1 /usr/local/bin/temporal /usr/local/bin/temporal
COPY --from=build /usr/local/bin/node /opt/holdfast/node
COPY --from=build /opt/holdfast /opt/holdfast
USER root
RUN printf '#!/bin/sh\nexec /opt/holdfast/node /opt/holdfast/dist/src/cli/main.js "$@"\n' >/usr/local/bin/holdfast \
  && chmod +x /usr/local/bin/holdfast
USER agent
