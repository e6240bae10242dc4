FROM dolfinx/dolfinx:v0.11.0

WORKDIR /app
COPY . .
RUN ./run setup lab

CMD ["./run", "demo"]
