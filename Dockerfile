# The Holdfast worker. Debian, because Temporal's native module needs glibc.
FROM node:20-bookworm-slim AS build
WORKDIR /opt/holdfast
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts && chmod +x dist/src/cli/main.js

FROM node:20-bookworm-slim
# Temporal's native module reads the system's certificates, which the slim image leaves out.
RUN apt-get update \
  && apt-get install --yes --no-install-recommends bash bubblewrap ca-certificates git socat \
  && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/holdfast/package.json /opt/holdfast/
COPY --from=build /opt/holdfast/node_modules /opt/holdfast/node_modules
COPY --from=build /opt/holdfast/dist /opt/holdfast/dist
# A new volume takes its owner from the folder that it covers.
RUN ln -s /opt/holdfast/dist/src/cli/main.js /usr/local/bin/holdfast \
  && install -d -o node -g node -m 700 /var/lib/holdfast \
  && install -d -o node -g node /workspace

ENV HOLDFAST_HOME=/var/lib/holdfast
USER node
WORKDIR /workspace
CMD ["holdfast", "worker"]
